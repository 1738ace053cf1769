"""Where each setpoint comes from: the take-off, the line-up or the law."""
