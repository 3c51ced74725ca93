"""The deal file: a module for each section. Start at `deal.Deal`, which holds them all."""
