capacity    = {{capacity}}
shape       = {{shape}}
quick_share = {{quick_share}}
quick_rate  = {{quick_rate}}
slow_rate   = {{slow_rate}}
