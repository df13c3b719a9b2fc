"""The learning algorithms. Each fits a matrix of features, and exports what it fitted to ONNX."""
