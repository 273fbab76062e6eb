"""What a survey does to supernovae: depths, cuts, efficiencies and the simulator's loop."""
