// Runs one tool's check. schedulers.mjs starts this in new namespaces, which end with it.
const { check } = await import(process.argv[2]);
try {
  await check();
  process.exit(0);
} catch (error) {
  console.error(error);
  process.exit(1);
}
