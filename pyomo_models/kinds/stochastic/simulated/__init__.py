"""The method for any size: a tuned rule that sees the stock's ages, and a rollout for today."""
