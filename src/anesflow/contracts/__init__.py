"""What planning tells each stage, and what each stage leaves for the next."""
