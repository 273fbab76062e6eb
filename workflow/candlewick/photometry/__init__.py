"""Light curves, passbands and dust, and the sources that are fitted to them."""
