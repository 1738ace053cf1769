"""The go/no-go checks, which are run on the ground and repeated in the air."""
