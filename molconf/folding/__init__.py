"""From restraints to models. Nothing here ever holds known coordinates."""
