"""What reaches an instrument: its link, the line under that, and the transport for the bytes."""
