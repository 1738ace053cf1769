"""The go/no-go list: read on the ground, and watched in the air."""
