"""The mathematics: plates, fluids, Type A, GUM, Monte Carlo, fits and steadiness. No I/O."""
