"""What lies beside the record in a run's folder, and copies of it all."""
