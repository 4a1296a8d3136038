"""Level crossing rate and average fade duration from TETRA drive tests."""
