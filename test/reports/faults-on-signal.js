// Loaded into a node's process by --import, so that the product needs no hook for tests.
process.on("SIGUSR2", function breakOnPurpose() {
  throw new TypeError("Lost https://private-shop.test/cart of ann@mail.test");
});
process.on("SIGWINCH", () => {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5500);
});
