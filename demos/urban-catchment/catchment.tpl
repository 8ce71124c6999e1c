[TITLE]
Three blocks of a suburb, drained by one sewer

[OPTIONS]
FLOW_UNITS    LPS
INFILTRATION  HORTON
FLOW_ROUTING  KINWAVE
START_DATE    06/01/2020
START_TIME    00:00:00
END_DATE      06/01/2020
END_TIME      04:00:00
REPORT_STEP   00:10:00
WET_STEP      00:00:30
DRY_STEP      00:01:00
ROUTING_STEP  10

[RAINGAGES]
;;Name  Format     Interval  SCF  Source
Gauge   INTENSITY  0:20      1.0  TIMESERIES Storm

[SUBCATCHMENTS]
;;Name  Gauge  Outlet  Area  %Imperv   Width    %Slope  CurbLen
North   Gauge  J1      6     _PAVED_   _WIDTH_  1.0     0
East    Gauge  J2      4     _PAVED_   _WIDTH_  0.5     0
South   Gauge  J3      5     _PAVED_   _WIDTH_  2.0     0

[SUBAREAS]
;;Name  N-Imperv  N-Perv  S-Imperv   S-Perv  PctZero  RouteTo
North   0.014     0.15    _PUDDLES_  4       0        OUTLET
East    0.014     0.15    _PUDDLES_  4       0        OUTLET
South   0.014     0.15    _PUDDLES_  4       0        OUTLET

[INFILTRATION]
;;Name  MaxRate  MinRate    Decay  DryTime  MaxInfil
North   60       _SOAKING_  4      7        0
East    60       _SOAKING_  4      7        0
South   60       _SOAKING_  4      7        0

[JUNCTIONS]
;;Name  Elevation  MaxDepth
J1      14         3
J2      12         3
J3      11         3

[OUTFALLS]
;;Name  Elevation  Type
River   9          FREE

[CONDUITS]
;;Name  From  To     Length  Roughness  InOffset  OutOffset
C1      J1    J2     400     0.013      0         0
C2      J2    J3     250     0.013      0         0
C3      J3    River  350     0.013      0         0

[XSECTIONS]
;;Link  Shape     Geom1  Geom2  Geom3  Geom4
C1      CIRCULAR  1.0    0      0      0
C2      CIRCULAR  1.3    0      0      0
C3      CIRCULAR  1.4    0      0      0

[TIMESERIES]
;;Name  Time  mm/h
Storm   0:00  5
Storm   0:20  14
Storm   0:40  8
Storm   1:00  0
Storm   1:20  12
Storm   1:40  48
Storm   2:00  30
Storm   2:20  10
Storm   2:40  0

[REPORT]
NODES River
