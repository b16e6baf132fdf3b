// A type whose only use is the compiler's message. Without it, the compiler names a type that has nothing to do with the mistake.

/** A member of a parameter's union that nothing fits. The compiler picks it by `kind`, and quotes the advice as missing. */
export type Misuse<Kind extends string, Advice extends string> = { readonly kind: Kind } & {
  readonly [Key in Advice]: never;
};
