"""What a test has shown: a target life, a qualification, or a pass or a fail."""
