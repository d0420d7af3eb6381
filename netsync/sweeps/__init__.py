"""Many runs of one scenario: planning them, spreading them over workers, and keeping them."""
