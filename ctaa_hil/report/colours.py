"""The colours of every page and figure."""

# Okabe and Ito's palette, which the colour-blind can tell apart. Dashes repeat the distinction.
COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
THREAT_COLOUR = "#D55E00"
