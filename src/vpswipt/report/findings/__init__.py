"""What a run comes to: who is ahead, which limits are met, and the sentence that says so."""
