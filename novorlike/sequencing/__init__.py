"""The site graph, the dynamic programme, refinement and the Sequencer."""
