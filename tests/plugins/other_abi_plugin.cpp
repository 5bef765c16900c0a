extern "C" int reschur_plugin_abi() { return 999; }
