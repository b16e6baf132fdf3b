// Runs one side of a benchmark in this process, and prints its figures as JSON. To profile a side, run it by hand:
//
//   node --cpu-prof test/bench/side.js replicate-retick '{"workload":"world"}'
const [name, options = '{}'] = process.argv.slice(2);
const { default: measure } = await import(`./sides/${name}.js`);
console.log(JSON.stringify(await measure(JSON.parse(options))));
