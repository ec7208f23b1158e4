"""What a client receives. A feature keeps its computing, files, figures and chapter together."""
