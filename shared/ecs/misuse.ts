// Types whose only use is the compiler's message. Without them it names a type that has nothing to do with the mistake.

/** A member of a parameter's union that nothing fits. The compiler picks it by `kind`, and quotes the advice as missing. */
export type Misuse<Kind extends string, Advice extends string> = { readonly kind: Kind } & {
  readonly [Key in Advice]: never;
};

/** A method that cannot be called here. The compiler quotes the advice as the `this` that it needs. */
export type Unavailable<Advice extends string> = (this: Advice, ...args: never[]) => unknown;
