\ The model of portfolio.qps, in LP format.
Minimize
 cost: - 0.015 bonds - 0.025 property - 0.035 shares - 0.055 tech
   + [ 0.004 bonds^2 + 0.030 property^2 + 0.050 shares^2 + 0.140 tech^2
     + 0.004 bonds * property + 0.024 property * shares + 0.020 property * tech
     + 0.080 shares * tech ] / 2
Subject To
 invested: bonds + property + shares + tech = 1
 in_shares: shares + tech <= 0.6
Bounds
 bonds <= 0.5
 property <= 0.5
 shares <= 0.5
 tech <= 0.5
End
