import { skirmish } from '../../support/skirmish.ts';

export default skirmish();
