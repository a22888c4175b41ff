"""The backbone that is meant when none is named."""

VIT_B16 = "vit_base_patch16_224"
