"""What simulated instruments are built on: a connection, and SCPI, TSP or Modbus over it."""
