# Nobody reads without an account. Users edit and upload.
*	@ALL	0
*	@user	8
