"""Recompute the bound that a certificate's prices prove. docs/certificate.md has the proof."""
