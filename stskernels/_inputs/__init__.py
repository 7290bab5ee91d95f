"""The ways in: arrays, frames and files become quantities, whose runs go on in batches."""
