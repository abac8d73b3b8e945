/** A file that cannot be used. The message is for the user, and names the cause. */
export class BadFile extends Error {}
