"""What each format needs beyond MNE's reader. `bids/signal.py` chooses among them."""
