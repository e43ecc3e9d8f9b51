"""From bounds, restraints or peaks to models, each as a list of stages."""
