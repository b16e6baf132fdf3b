/** Told how far long work has come. It is called often, so should be cheap. */
export type OnProgress = (done: number, total: number) => void;
