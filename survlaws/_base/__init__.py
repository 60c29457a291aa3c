"""What every floor stands on: messages, time, arrays and pictures."""
