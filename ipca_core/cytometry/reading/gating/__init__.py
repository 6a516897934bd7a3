"""Gate files: FlowJo workspaces, FACSDiva experiments and Gating-ML."""
