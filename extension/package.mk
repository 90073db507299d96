# What is shipped: a PGXN archive of the last commit, and a Debian package of this build.

.PHONY: dist deb test-shipping
dist:
	@$(packages) dist
	@extension/package dist $(VERSION_LSS) $(BUILD)

deb:
	@$(packages) extension tools deb
	@$(MAKE) $(parallel) all
	+@extension/package deb $(VERSION_LSS) $(BUILD)

test-shipping:
	@test/harness/shipping $(T)
