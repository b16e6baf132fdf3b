import { skirmish } from './rules.ts';

export default skirmish();
