"""Pictures: matplotlib, webgui and the netgen GUI."""
