"""The physics: the room, the hardware, the channel, and what a design may be."""
