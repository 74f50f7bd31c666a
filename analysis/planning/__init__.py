"""What a test will show: its design, its forecast, its stopping rule, or a qualification."""
