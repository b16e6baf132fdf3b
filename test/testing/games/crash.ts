import { brokenBy } from './broken.ts';

export default brokenBy(({ tick }) => {
  console.log('a line from the game');
  if (tick === 40) throw new Error('out of luck');
  return 0;
});
