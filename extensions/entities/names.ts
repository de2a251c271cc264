/** The name of an entity's actor. It is readable for common ids, and no two ids share one. */
export function actorNameOf(id: string): string {
  if (id === "") return "%";
  return id.replace(/^\.|[^\w@:.=+,-]/g, (unit) => {
    const hex = unit.charCodeAt(0).toString(16).toUpperCase();
    return hex.length <= 2 ? `%${hex.padStart(2, "0")}` : `%u${hex.padStart(4, "0")}`;
  });
}

/** The reverse of `actorNameOf`. */
export function idOfName(name: string): string {
  if (name === "%") return "";
  return name.replace(/%u(\w{4})|%(\w{2})/g, (_, long, short) => String.fromCharCode(parseInt(long ?? short, 16)));
}

/** The name, under `/user`, of the parent of a type's entities. Other nodes send to it. */
export function regionNameOf(typeName: string): string {
  return `entities-${actorNameOf(typeName)}`;
}
