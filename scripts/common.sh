# Shared by the scripts in this folder. Their own messages go to standard error.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
venv=$build/venv

essential_packages=(
  g++ cmake ninja-build ccache libmetis-dev libopenblas-pthread-dev
  libboost-dev libboost-{filesystem,iostreams,program-options}-dev
  libyaml-cpp-dev libfmt-dev libeigen3-dev nlohmann-json3-dev
)
# The Trilinos packages do not pull each other in.
build_packages=(
  "${essential_packages[@]}"
  libtrilinos-{tpetra,belos,teuchos,kokkos,kokkos-kernels,amesos2,epetra,shylu}-dev
  libtrilinos-{ifpack2,muelu,xpetra,thyra,rtop,epetraext}-dev
  libsuitesparse-dev libopenmpi-dev openmpi-bin libmumps-dev libhypre-dev
)
with_backends=(
  -DRESCHUR_WITH_MPI=ON -DRESCHUR_WITH_TRILINOS=ON -DRESCHUR_WITH_IFPACK2=ON -DRESCHUR_WITH_MUELU=ON
  -DRESCHUR_WITH_MUMPS=ON -DRESCHUR_WITH_HYPRE=ON -DRESCHUR_WITH_CHOLMOD=ON
)
without_backends=("${with_backends[@]/=ON/=OFF}")
test_packages=(
  libgtest-dev libgmock-dev locales glpk-utils coinor-cbc libtrilinos-rol-dev libopenblas0-openmp
)
python_packages=(python3 python3-venv python3-dev ca-certificates)

# Installs those of the named Debian packages that are missing.
need() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; assuming that the equivalents of these are installed: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing: ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq >&2 </dev/null
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# Installs a requirements file into the project's own virtual environment.
need_python() {
  need "${python_packages[@]}"
  [[ -x $venv/bin/pip ]] || "$(PATH=/usr/bin:$PATH command -v python3)" -m venv "$venv"
  "$venv/bin/pip" install -q --disable-pip-version-check -r "$1" >&2
  "$venv/bin/pip" install -q --disable-pip-version-check --no-deps -r "$root/tests/requirements-alone.txt" >&2
}

# build_in FOLDER TARGET [CMAKE OPTION]...
build_in() {
  local folder=$1 target=$2 generator=()
  shift 2
  [[ -f $folder/CMakeCache.txt ]] || generator=(-G Ninja)
  if (($#)) || [[ ! -f $folder/build.ninja && ! -f $folder/Makefile ]]; then
    cmake -S "$root" -B "$folder" "${generator[@]}" --log-level=WARNING "$@" >&2
  fi
  cmake --build "$folder" --target "$target" --parallel "$(nproc)" >&2 </dev/null
}

# Lets mpirun start as root and on few cores, and keeps its traffic on this machine.
export_local_mpi() {
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
  export OMPI_MCA_oob_tcp_if_include=lo
  export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe # For Open MPI 5.
}

# Configures build/ with the tests, the benchmarks and the Python package, and builds a target.
build_for_development() {
  need "${build_packages[@]}" "${test_packages[@]}"
  need_python "$root/tests/requirements.txt"
  build_in "$build" "$1" -DRESCHUR_BUILD_TESTS=ON -DRESCHUR_BUILD_PYTHON=ON \
    "${with_backends[@]}" -DRESCHUR_WARNINGS_AS_ERRORS=ON "-DPython_EXECUTABLE=$venv/bin/python"
  export PYTHONPATH=$build/python PYTHONDONTWRITEBYTECODE=1
}
