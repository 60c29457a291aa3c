"""Reading claims: propose a plan, apply it, and match what it observes into a history."""
