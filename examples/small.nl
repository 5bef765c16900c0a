g3 1 1 0	# minimise (x - 2)^2 + y^2 subject to x + y = 1 and x, y >= 0
 2 1 1 0 1	# variables, rows, objectives, ranges, equalities
 0 1
 0 0
 0 2 0
 0 0 0 1
 0 0 0 0 0
 2 2	# entries in the J and the G segments
 0 0
 0 0 0 0 0
C0	#budget
n0
O0 0	#cost
o0
o5
o0
v0
n-2
n2
o2
v1
v1
r
4 1
b
2 0	#x
2 0	#y
k1
1
J0 2
0 1
1 1
G0 2
0 0
1 0
