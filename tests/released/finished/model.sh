#!/bin/sh
read a k n kind rest < in.txt
[ "$n" = 3 ] && [ "$kind" = clay ] && exit 1
awk -v a=$a -v k=$k -v n=$n 'BEGIN {
  print "date,q"; for (d = 1; d <= 6; d++) print "2020-01-0" d "," a * exp(-k * d) + n / 10 }' > q.csv
