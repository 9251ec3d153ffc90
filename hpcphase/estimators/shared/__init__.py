"""What several estimators use: regression sums, link tests and signs."""
